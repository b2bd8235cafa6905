"""What results share: axes, selection, tables and figures."""
