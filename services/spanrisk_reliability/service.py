"""The reliability service's RPCs."""

from spanrisk.rpc.servicer import AnalysisServicer
from spanrisk.settings import Registry


class ReliabilityServicer(AnalysisServicer):
    name = "reliability"
    analyses = Registry(
        "analysis",
        reliability="spanrisk_reliability.reliability:Reliability",
        speed_reliability="spanrisk_reliability.speed_reliability:SpeedReliability",
        critical_speed="spanrisk_reliability.critical_speed:CriticalSpeed",
        safety_ratio="spanrisk_reliability.safety_ratio:SafetyRatio",
        design_optimization="spanrisk_reliability.design.settings:DesignOptimization",
    )
