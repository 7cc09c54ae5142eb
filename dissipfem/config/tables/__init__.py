"""Tables of numbers, as spreadsheets and testing machines save them."""
