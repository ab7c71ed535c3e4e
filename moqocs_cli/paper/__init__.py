"""Published figures and the comparison with them: the audit of printed tables, and the reproduction."""
