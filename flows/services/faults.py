"""A server's fault in a few words."""

_LONGEST = 200


def root_cause(error: BaseException) -> str:
    """Clients wrap a fault in several messages, of which the innermost says what happened."""
    while cause := error.__cause__ or error.__context__:
        if not str(cause):
            break
        error = cause
    words = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
    return words if len(words) <= _LONGEST else f"{words[:_LONGEST]} ..."
