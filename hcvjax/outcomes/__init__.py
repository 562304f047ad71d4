"""Value what was simulated: people, money, QALYs, goals and the common tables."""
