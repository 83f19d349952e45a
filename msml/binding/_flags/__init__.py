"""What the data of a titration cannot support. A flag's ``about`` holds names of constants, and "cooperativity"."""
