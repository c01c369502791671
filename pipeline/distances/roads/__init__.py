"""Distances on a road file: its lines, their network, where points join it, and the routes."""
