"""The formulation as MPS, for any other solver."""

from ortools.linear_solver.python.model_builder_helper import ModelBuilderHelper
from scipy import sparse

from optimize.formulation import Formulation


def as_mps(formulation: Formulation) -> str:
    """Columns and rows are named by their family and their place in it."""
    program, model, helper = formulation.program, formulation.model, ModelBuilderHelper()
    helper.fill_model_from_sparse_data(
        program.lower,
        program.upper,
        program.cost,
        program.row_lower,
        program.row_upper,
        sparse.csr_matrix(program.matrix),
    )
    helper.set_name("takeback")
    for column in program.integer.nonzero()[0].tolist():
        helper.set_var_integrality(column, True)
    for families, rename in (
        (model.columns, helper.set_var_name),
        (model.rows, helper.set_constraint_name),
    ):
        for name, family in families.items():
            for member in range(len(family.keys)):
                rename(family.span.start + member, f"{name.replace(' ', '_')}_{member}")
    return str(helper.export_to_mps_string())
