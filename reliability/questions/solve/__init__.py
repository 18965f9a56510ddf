"""At which value of one number is the target just met?"""
