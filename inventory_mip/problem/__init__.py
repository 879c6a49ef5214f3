"""What is asked and what is answered: instances, measures, constraints, plans and results."""
