"""The stored workbook tables: reading them, changing them, and what a change does to bookings."""
