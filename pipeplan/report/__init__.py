"""Pages, spreadsheets and figures for people."""
