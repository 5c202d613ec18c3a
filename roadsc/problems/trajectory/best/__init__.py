"""`best`: each worker's coalition is chosen together with the assignment."""
