"""The same trusses in OpenSeesPy, as a yardstick for tests and benchmarks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import gridform as gf

Array = NDArray[np.float64]


def large_displacements(
    structure: gf.Structure, loads: Array, steps: int = 1, system: str = "UmfPack"
) -> tuple[Array, Array]:
    """Return the displacements and forces of ``corotTruss`` elements with the same rest lengths."""
    ops = _model(structure)
    lengths, rest = structure.network.lengths, structure.rest_lengths
    # OpenSees takes strain against the drawn length, so both modulus and strain are converted.
    moduli, strains = structure.EA * lengths / rest, 1 - rest / lengths
    rows = zip(structure.network.edges.tolist(), moduli, strains, structure.cables, strict=True)
    for tag, ((first, second), modulus, strain, cable) in enumerate(rows):
        ops.uniaxialMaterial("Elastic", 2 * tag, modulus, 0.0, 0.0 if cable else modulus)
        ops.uniaxialMaterial("InitStrainMaterial", 2 * tag + 1, 2 * tag, strain)
        ops.element("corotTruss", tag, first, second, 1.0, 2 * tag + 1)
    _load(ops, structure, loads, 1)
    _prepare(ops, system, 1 / steps)
    ops.test("NormUnbalance", 1e-9 * float(np.linalg.norm(loads)), 100)
    ops.algorithm("Newton")
    ops.analysis("Static")
    if ops.analyze(steps):
        raise RuntimeError("OpenSees did not converge.")
    return _results(ops, structure)


def linear_cases(
    structure: gf.Structure, cases: list[Array], system: str = "UmfPack"
) -> list[tuple[Array, Array]]:
    """Return the displacements and forces under each load, from one factorisation."""
    ops = _model(structure)
    ops.uniaxialMaterial("Elastic", 1, 1.0)
    for tag, (ends, EA) in enumerate(
        zip(structure.network.edges.tolist(), structure.EA, strict=True)
    ):
        ops.element("Truss", tag, *ends, EA, 1)
    _prepare(ops, system, 0.0)
    ops.algorithm("Linear", "-factorOnce")
    ops.analysis("Static")
    results = []
    for tag, loads in enumerate(cases, 1):
        _load(ops, structure, loads, tag, "Constant")
        if ops.analyze(1):
            raise RuntimeError("OpenSees did not solve.")
        results.append(_results(ops, structure))
        ops.remove("loadPattern", tag)
    return results


def _model(structure: gf.Structure) -> Any:
    import openseespy.opensees as ops

    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 3)
    network = structure.network
    for tag, place in enumerate(network.nodes.tolist()):
        ops.node(tag, *place)
    for tag in np.flatnonzero(network.fixed.any(axis=1)).tolist():
        ops.fix(tag, *map(int, network.fixed[tag]))
    return ops


def _load(
    ops: Any, structure: gf.Structure, loads: Array, tag: int, series: str = "Linear"
) -> None:
    ops.timeSeries(series, tag)
    ops.pattern("Plain", tag, tag)
    for node in np.flatnonzero(loads.any(axis=1)).tolist():
        ops.load(node, *loads[node].tolist())


def _prepare(ops: Any, system: str, step: float) -> None:
    ops.constraints("Plain")
    ops.numberer("Plain" if system in ("UmfPack", "SparseSYM", "Mumps") else "RCM")
    ops.system(system)
    ops.integrator("LoadControl", step)


def _results(ops: Any, structure: gf.Structure) -> tuple[Array, Array]:
    moved = [ops.nodeDisp(tag) for tag in range(len(structure.network.nodes))]
    return np.array(moved), np.array([ops.basicForce(tag)[0] for tag in range(len(structure.EA))])
