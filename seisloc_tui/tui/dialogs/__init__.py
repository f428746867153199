"""Forms, choosers and notices that open over a screen."""
