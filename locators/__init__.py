"""The built-in methods. This import path is private: reach a method by its name."""
