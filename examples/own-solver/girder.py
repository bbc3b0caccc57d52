"""A girder that is continuous over two equal spans, with a point load in the middle of the first. All in SI."""

import math

import openseespy.opensees as ops

ELEMENTS = 20  # in each span


def girder(span, rigidity, mass, load):
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for node in range(2 * ELEMENTS + 1):
        ops.node(node, node * span / ELEMENTS, 0.0)
        ops.fix(node, 1, int(node % ELEMENTS == 0), 0)
    for left in range(2 * ELEMENTS):
        ops.element("elasticBeamColumn", left, left, left + 1, 1.0, rigidity, 1.0, 1, "-mass", mass, "-cMass")
    frequency = math.sqrt(ops.eigen(1)[0]) / (2 * math.pi)

    ops.wipeAnalysis()
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(ELEMENTS // 2, 0.0, -load, 0.0)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        raise RuntimeError("the static analysis failed")
    return {"sag": -ops.nodeDisp(ELEMENTS // 2, 2), "frequency": frequency}
