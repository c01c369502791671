"""Siting laws. Each module of `kinds` holds one kind of rule, and `verdict` checks them all."""
