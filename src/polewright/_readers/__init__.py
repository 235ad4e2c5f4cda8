"""Files and foreign objects in, responses out."""
