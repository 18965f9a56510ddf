"""How does Pf change with one number?"""
