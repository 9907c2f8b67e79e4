"""Tables for people to read, in a terminal, a notebook or a report, and for programs as JSON or CSV."""
