"""The kinds of `Model`: each adds its dynamics to the variables, limits and cost."""
