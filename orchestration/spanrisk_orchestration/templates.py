"""The examples, as studies to start from."""

from pathlib import Path

from spanrisk.errors import InputError, quoted, suggest


def templates() -> dict[str, Path]:
    # A wheel holds the examples inside this package. A checkout has them at its top.
    package = Path(__file__).parent
    folder = package / "examples" if (package / "examples").is_dir() else package.parents[1] / "examples"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def write_template(name: str, target: Path) -> Path:
    if name not in templates():
        raise InputError(f"there is no example {quoted(name)}", suggest(name, templates()))
    path = target if target.suffix in (".yaml", ".yml") else target / f"{name}.yaml"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(templates()[name].read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "Give another name.") from None
    return path
