"""The same cloth in Kratos Multiphysics, whose membrane element is also St Venant's."""

import numpy as np


class KratosCloth:
    """Triangles with one fabric, a constant prestress and warp, and perhaps edge cables."""

    def __init__(self, net, fabric, prestress, warp=(1.0, 0.0, 0.0), cable_force=None):
        import KratosMultiphysics as core

        core.Logger.GetDefaultOutput().SetSeverity(core.Logger.Severity.WARNING)
        import KratosMultiphysics.ConstitutiveLawsApplication as laws
        import KratosMultiphysics.LinearSolversApplication as solvers
        import KratosMultiphysics.StructuralMechanicsApplication as app

        self.core, self.app, self.solvers, self.net = core, app, solvers, net
        self.model = core.Model()
        self.part = part = self.model.CreateModelPart("cloth", 2)
        part.ProcessInfo[core.DOMAIN_SIZE] = 3
        for each in (core.DISPLACEMENT, core.REACTION, core.VOLUME_ACCELERATION):
            part.AddNodalSolutionStepVariable(each)
        for number, point in enumerate(net.nodes.tolist(), 1):
            part.CreateNewNode(number, *point)
        for axis, held in zip("XYZ", net.fixed.T, strict=True):
            moves = getattr(core, f"DISPLACEMENT_{axis}")
            core.VariableUtils().AddDof(moves, getattr(core, f"REACTION_{axis}"), part)
            for node in np.flatnonzero(held).tolist():
                part.Nodes[node + 1].Fix(moves)

        self.cloth = cloth = part.CreateNewProperties(1)
        cloth[core.THICKNESS], cloth[core.DENSITY] = 1.0, 0.0
        cloth[core.YOUNG_MODULUS_X], cloth[core.YOUNG_MODULUS_Y] = (
            fabric.warp_modulus,
            fabric.weft_modulus,
        )
        cloth[core.POISSON_RATIO_XY], cloth[core.SHEAR_MODULUS_XY] = (
            fabric.poisson,
            fabric.shear_modulus,
        )
        cloth[app.PRESTRESS_VECTOR] = core.Vector([*prestress, 0.0])
        cloth[core.CONSTITUTIVE_LAW] = laws.LinearElasticOrthotropic2DLaw()
        for number, nodes in enumerate((net.faces + 1).tolist(), 1):
            element = part.CreateNewElement("MembraneElement3D3N", number, nodes, cloth)
            a, b, c = net.nodes[np.array(nodes) - 1]
            normal = np.cross(b - a, c - a)
            along = np.cross(np.cross(normal, warp), normal)
            element[app.LOCAL_MATERIAL_AXIS_1] = (along / np.linalg.norm(along)).tolist()
        if cable_force is not None:
            cable = part.CreateNewProperties(2)
            cable[app.CROSS_AREA], cable[core.DENSITY], cable[core.YOUNG_MODULUS] = 1.0, 0.0, 0.0
            cable[app.TRUSS_PRESTRESS_PK2] = cable_force
            cable[core.CONSTITUTIVE_LAW] = app.TrussConstitutiveLaw()
            for number, nodes in enumerate((net.edges + 1).tolist(), len(net.faces) + 1):
                part.CreateNewElement("CableElement3D2N", number, nodes, cable)

    def press(self, pressure):
        """Add a pressure that follows the surface."""
        core, part = self.core, self.part
        for number, nodes in enumerate((self.net.faces + 1).tolist(), 1):
            condition = part.CreateNewCondition(
                "SurfaceLoadCondition3D3N", number, nodes, self.cloth
            )
            condition[core.NEGATIVE_FACE_PRESSURE] = pressure

    def analyse(self, tolerance=1e-10):
        """Return the displacements, found in one load step."""
        core, part = self.core, self.part
        scheme, criterion, builder = self._parts(core.ResidualCriteria(tolerance, 0.0))
        strategy = core.ResidualBasedNewtonRaphsonStrategy(
            part, scheme, criterion, builder, 50, False, False, True
        )
        assert self._solve(strategy)
        return self._positions() - self.net.nodes

    def find_form(self, steps):
        """Return the nodes after some steps of the updated reference strategy."""
        core, part = self.core, self.part
        scheme, criterion, builder = self._parts(core.ResidualCriteria(0.0, 0.0))
        settings = core.Parameters(
            """{"model_part_name": "cloth", "echo_level": 0, "projection_type": "planar",
            "global_direction": [1, 0, 0], "variable_name": "LOCAL_MATERIAL_AXIS_1",
            "visualize_in_vtk": false, "method_specific_settings": {},
            "check_local_space_dimension": false}"""
        )
        sheet = part.CreateSubModelPart("sheet")
        sheet.AddNodes(list(range(1, len(self.net.nodes) + 1)))
        sheet.AddElements(list(range(1, len(self.net.faces) + 1)))
        self._solve(
            self.app.FormfindingStrategy(
                part,
                scheme,
                criterion,
                builder,
                sheet,
                False,
                "none",
                settings,
                steps,
                False,
                False,
                True,
            )
        )
        return self._positions()

    def _parts(self, criterion):
        criterion.SetEchoLevel(0)
        builder = self.core.ResidualBasedBlockBuilderAndSolver(self.solvers.SparseLUSolver())
        return self.core.ResidualBasedIncrementalUpdateStaticScheme(), criterion, builder

    def _solve(self, strategy):
        strategy.SetEchoLevel(0)
        self.part.CloneTimeStep(1.0)
        strategy.Initialize()
        strategy.InitializeSolutionStep()
        strategy.Predict()
        return strategy.SolveSolutionStep()

    def _positions(self):
        return np.array([[node.X, node.Y, node.Z] for node in self.part.Nodes])
