"""Mutation testing of the modules that prove. docs/how-it-works/proofs.md says how to run and read it."""
