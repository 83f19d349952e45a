"""Real public files, which are downloaded on request because their licences keep them out of msml."""

from .catalogue import list_reference_data
from .fetch import fetch_reference_data, get_data_home

__all__ = ["fetch_reference_data", "get_data_home", "list_reference_data"]
