"""Workbooks: from files as people save them to typed, checked rows. Nothing here touches a database."""
