"""Tables, figures and the HTML page. It takes tables, and runs nothing."""
