"""The tables, their migrations, and every state change of a job."""
