"""The examples, as studies to start from."""

from pathlib import Path

from spanrisk.errors import InputError, quoted, suggest


def templates() -> dict[str, Path]:
    # A wheel holds the examples inside this package. A checkout has them at its top.
    package = Path(__file__).parent
    folder = package / "examples" if (package / "examples").is_dir() else package.parents[1] / "examples"
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.yaml"))}


def write_template(name: str, target: Path) -> Path:
    if name not in templates():
        raise InputError(f"there is no example {quoted(name)}", suggest(name, templates()))
    study = templates()[name]
    path = target if target.suffix in (".yaml", ".yml") else target / study.name
    # An example's other files are in a folder of its name. One that is already there, unchanged, stays.
    others = {path.parent / study.stem / file.name: file for file in study.with_suffix("").glob("*") if file.is_file()}
    copy = path
    try:
        copies = {to: file for to, file in others.items() if not to.is_file() or to.read_bytes() != file.read_bytes()}
        for copy in (path, *copies):
            if copy.exists():
                raise InputError(f"cannot write {copy}: File exists", "Give another name.")
        for copy, original in {path: study, **copies}.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with copy.open("xb") as file:
                file.write(original.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {copy}: {error.strerror}", "Give another name.") from None
    return path
