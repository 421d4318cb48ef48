"""What `solve` tells a user beyond the answer: clash.py which rules clash, and surprises.py notes."""
