"""Asks the console at URL for frames as fast as it gives them, as a visible tab does."""

import asyncio
import sys

import aiohttp


async def watch(url):
    async with aiohttp.ClientSession() as session, session.ws_connect(url) as console:
        for frame in range(sys.maxsize):
            await console.send_json({"type": "next", "view": "signal"})
            await console.receive_str()
            if not frame:
                print("watching", flush=True)


asyncio.run(watch(sys.argv[1].replace("/?", "/socket?")))
