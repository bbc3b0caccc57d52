"""What every model of a train on a deck gives."""

from spanrisk.model import Output

DECK_OUTPUTS = {
    "deck_acceleration": Output("m/s^2"),
    "deck_displacement": Output("m"),
    "first_frequency": Output("Hz", response=False),
    "deck_acceleration_section": Output("m", response=False),
    "deck_displacement_section": Output("m", response=False),
    "time_step": Output("s", response=False),
    "time": Output("s", array=True),
    "history_sections": Output("m", array=True),
    "deck_acceleration_history": Output("m/s^2", array=True),
    "deck_displacement_history": Output("m", array=True),
}
HISTORIES = tuple(name for name, output in DECK_OUTPUTS.items() if output.array)
