"""The shape of the paper's tree: complete but for the bottom level, with ceil((L-1)/(d_T-1)) inner nodes."""


def tree_levels(leaves: int, branch: int) -> list[list[int]]:
    """For each level above the leaves, how many children each node has. They are taken in order.

    A node with one child is a leaf that belongs a level higher: it only waits for a stage.

    >>> tree_levels(6, 3)
    [[3, 2, 1], [3]]
    """
    if leaves == 1:
        return []
    width = 1
    while width * branch < leaves:
        width *= branch
    full, rest = divmod(leaves - width, branch - 1)
    lowest = [branch] * full + [rest + 1] * (rest > 0)
    levels = [lowest + [1] * (width - len(lowest))]
    while width > 1:
        width //= branch
        levels.append([branch] * width)
    return levels
