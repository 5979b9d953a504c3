"""A traceroute, shown to a person."""

from netmgr.cli.output import say, table
from netmgr.cli.views import Json, count


def show_traceroute(result: Json) -> None:
    paths = result["paths"]
    several = f", {count(len(paths), 'path')}" if len(paths) > 1 else ""
    say(f"From {result['source'] or 'this host'} to {result['address']}{several}:")
    for path in paths:
        if several:
            say()
            say(f"Flow {path['flow']}")
        if path["hops"]:
            rows = ((h["ttl"], h["router"], h["address"] or "*", h["rtt_ms"]) for h in path["hops"])
            table(["Hop", "Router", "Address", "ms"], rows)
        say(_ending(path), "bold red" if path["outcome"] in ("loop", "dropped") else None)
        say(_comparison(path), "bold red" if path["matches_tables"] is False else None)
    if result["matches_tables"] is False:
        from netmgr.service.times import for_people

        say(f"The tables are from {for_people(result['tables_as_of'])}; `netmgr poll` renews them.")


def _ending(path: Json) -> str:
    last = path["hops"][-1] if path["hops"] else None
    at = last and (last["router"] or last["address"])
    match path["ending"]:
        case "reached":
            detail = f"in {count(len(path['hops']), 'hop')}"
        case "loop":
            detail = " -> ".join([*path["loop"], path["loop"][0]])
        case "unreachable" if last:
            detail = f"{at} says unreachable ({last['unreachable']})"
        case "too-far":
            detail = "still under way at the last hop; raise --max-hops"
        case _:
            detail = f"no answer beyond {at}" if at else "no answer at all"
    return f"{path['outcome']}: {detail}."


def _comparison(path: Json) -> str:
    if path["matches_tables"] is None:
        return f"Not compared with the tables: {path['reason']}."
    if path["matches_tables"]:
        return f"It matches the tables{': ' if path['reason'] else ''}{path['reason']}."
    return f"It parts from the tables at hop {path['parts_at']['ttl']}: {path['reason']}."
