"""What the code check tells its reader: the coefficients used, its notes and its warnings."""

import numpy as np

from spanrisk.settings import Document
from spanrisk.trains import HSLM_A
from spanrisk.units import kmh
from spanrisk_simulation.eurocode import coefficients as code
from spanrisk_simulation.eurocode.settings import CheckSettings
from spanrisk_simulation.eurocode.structure import Structure
from spanrisk_simulation.eurocode.terms import Terms


def coefficients(check: CheckSettings, terms: Terms, frequencies: list[float], cutoffs: list[float]) -> list[Document]:
    """Each under the name of the setting that overrides it. A list has a value for each train or mass case."""
    factors = [float(terms.amplification(f, np.array([check.design_speed]))[0]) for f in frequencies]
    irregularity = {"none": "left out", "careful": "1 + φ''/2, careful maintenance", "standard": "1 + φ''"}
    low, high = (100 * share for share in check.mass.percentiles)
    rows = [
        ("trains", [train.name for train in check.trains], "", "HSLM-A"),
        ("speed_factor", check.speed_factor, "", "times the line speed"),
        ("lowest_speed", kmh(check.first_speed), "km/h", "40 m/s, or half the highest speed on a slower line"),
        ("damping", 100 * terms.least_damping, "%", f"lower bound, {check.deck} deck".replace("_", " ")),
        ("added_damping", 100 * terms.added_damping, "%", "by the span" if check.additional_damping else "left out"),
        ("irregularity_factor", factors, "", f"{irregularity[check.irregularity]}, at the highest speed"),
        ("mass", list(terms.masses.values()), "kg/m", f"its variables at their {low:g} and {high:g} % points"),
        ("cutoff_frequency", cutoffs, "Hz", "the largest of 30 Hz, 1.5 f1 and f3"),
        ("acceleration_limit", terms.limits[0], "m/s^2", f"{check.track} track"),
        ("span_over_deflection", check.span_over_deflection, "", f"L/{code.SPAN_OVER_DEFLECTION:g}"),
    ]
    given = {name for name in check.given(*(row[0] for row in rows)) if name != "mass" or check.mass.lower}
    return [
        {
            "name": name,
            "value": value,
            "unit": unit,
            "basis": "given" if name in given else basis,
            "overridden": name in given,
        }
        for name, value, unit, basis in rows
    ]


def notes(check: CheckSettings, structure: Structure) -> list[str]:
    where = "at their means, but for those under `at`" if check.at else "at their means"
    found = [
        "The Eurocodes themselves were not consulted: these values come from papers and public programs. Check them "
        "against EN 1990, EN 1991-2 and your national annex.",
        f"The stiffness is the model's with the variables {where}, in both mass cases. The code asks for a lower "
        "bound of stiffness, which `at` can set.",
        "The model is plane, with one loaded track. It cannot judge a skew deck, or one whose torsional or plate modes "
        "lie below the cut-off. Twist, end rotation, strength and fatigue are not checked.",
    ]
    if structure.set_aside:
        found.append(
            f"The check sets aside these settings of the model, and uses its own: {', '.join(structure.set_aside)}. "
            "What the assumptions below say of them holds for the other analyses only."
        )
    return found


def warnings(check: CheckSettings, structure: Structure, terms: Terms, frequency: float) -> list[str]:
    spans, names = terms.spans, {train.name for train in check.trains}
    found = structure.warnings()
    if spans.min() < code.SHORTEST_SPAN_FOR_HSLM_A:
        trains = "HSLM-B applies to a simple span this short: give it under `trains`. " * bool(names & set(HSLM_A))
        found.append(
            f"A span of {spans.min():.3g} m is under 7 m. {trains}Such a deck often acts as a plate or a frame, and "
            "load spreading and the soil govern its response, so a beam may be the wrong tool."
        )
    elif not names >= set(HSLM_A):
        found.append("The trains do not include all ten of HSLM-A, so the verdict holds for those listed only.")
    if len(spans) > 1:
        found.append(
            "The code's formulas are for one span. Each was given the least favourable of this deck's, and the largest "
            "deflection is set against the shortest span's limit."
        )
    if frequency > code.LEAST_CUTOFF:
        found.append(
            f"The first frequency, {frequency:.3g} Hz, is above 30 Hz. So stiff a deck depends on its supports and on "
            "load spreading more than on its bending."
        )
    if kmh(check.line_speed) > 350:
        found.append("HSLM-A is meant for line speeds up to 350 km/h.")
    if list(terms.masses) == ["nominal"] and not check.mass.lower:
        found.append("No variable changes the mass, so only one mass was checked. Give `mass: {lower: …, upper: …}`.")
    return found
