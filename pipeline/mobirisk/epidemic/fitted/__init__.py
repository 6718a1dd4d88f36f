"""The model `fitted`: the airborne model, steered along the infections behind real counts."""
