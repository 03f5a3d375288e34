"""What items share: a budget, and their suppliers' order costs, minimum values and capacities."""
