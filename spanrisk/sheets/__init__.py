"""The one reader for users' tables: CSV, plain text or xlsx, as people and spreadsheets save them."""

from spanrisk.sheets.reader import read_sheet
from spanrisk.sheets.sheet import Column, Sheet

__all__ = ["Column", "Sheet", "read_sheet"]
