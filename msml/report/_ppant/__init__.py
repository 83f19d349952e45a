"""The results of the ``msml ppant`` commands."""
