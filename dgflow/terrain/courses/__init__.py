"""Rivers on a mesh that exists: which edges they take, which way they run, what drains to them."""
