"""The sensitivity service's RPCs."""

from spanrisk.rpc.servicer import AnalysisServicer
from spanrisk.settings import Registry


class SensitivityServicer(AnalysisServicer):
    name = "sensitivity"
    analyses = Registry(
        "analysis",
        moments="spanrisk_sensitivity.moments:Moments",
        extreme_sensitivity="spanrisk_sensitivity.extreme:ExtremeSensitivity",
        sobol="spanrisk_sensitivity.sobol:Sobol",
        shapley="spanrisk_sensitivity.shapley:Shapley",
        morris="spanrisk_sensitivity.morris:Morris",
        derivatives="spanrisk_sensitivity.derivatives:Derivatives",
        envelope_screening="spanrisk_sensitivity.envelope_screening:EnvelopeScreening",
    )
