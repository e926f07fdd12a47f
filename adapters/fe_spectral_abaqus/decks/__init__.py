"""Abaqus input decks as cells and materials."""
