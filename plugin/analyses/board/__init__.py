"""What a board holds, so that a user can choose its nets and ports."""
