"""N(E) from the Green function on a strip along the reaction path, with outgoing ends."""
