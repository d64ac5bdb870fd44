"""Requests and responses: the contract with callers."""
