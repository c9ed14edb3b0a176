"""Tables as people save them: rows → sheet → layout → monthly values by place."""
