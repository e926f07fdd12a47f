from fe_spectral_abaqus.decks.cell import read_deck
from fe_spectral_abaqus.decks.model import deck_material
from fe_spectral_abaqus.export import export_deck
from fe_spectral_abaqus.umat import Umat

__all__ = ["Umat", "deck_material", "export_deck", "read_deck"]
