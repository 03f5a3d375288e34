"""What is known beside the sales: drivers, and the periods whose demand is unknown."""
