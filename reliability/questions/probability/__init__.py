"""What is Pf? One query, and the base of the other questions."""
