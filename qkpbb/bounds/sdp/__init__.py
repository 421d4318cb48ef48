"""`sdp`. Start at bound.py."""
