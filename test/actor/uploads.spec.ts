import { Controller, Module, Post, Req, UseInterceptors } from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import multer from 'multer';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { alice, bob, newAuthors, newNotes, Notes } from './notes.js';
import { as, EXPRESS, post, serving } from './server.js';

const PART = 'x'.repeat(100_000);

@Controller()
class UploadController {
  constructor(private readonly notes: Notes) {}

  @Post('interceptor')
  @UseInterceptors(FileInterceptor('file'))
  byInterceptor(@Req() { file }) {
    return this.notes.write(`${file.size} bytes`);
  }

  @Post(['middleware', 'events'])
  byMiddleware(@Req() { file }) {
    return this.notes.write(`${file.size} bytes`);
  }
}

/** Goes on from the stream's own event, and so outside the async context in which it began. */
function readByEvents(request, _response, next) {
  request.file = { size: 3 * PART.length };
  request.on('end', next).resume();
}

@Module({ controllers: [UploadController] })
class UploadModule {
  configure(consumer) {
    consumer.apply(multer().single('file')).forRoutes('middleware');
    consumer.apply(readByEvents).forRoutes('events');
  }
}

function upload(app, path, headers) {
  const head = '--cut\r\nContent-Disposition: form-data; name="file"; filename="a.txt"\r\n\r\n';
  const chunks = [head, PART, PART, PART, '\r\n--cut--\r\n'];
  const type = { 'content-type': 'multipart/form-data; boundary=cut' };
  return post(app, path, { ...headers, ...type }, { chunks });
}

describe.each(databases)('an upload in several chunks on $name', (database) => {
  const app = useApplication(database, serving(EXPRESS, { imports: [UploadModule] }));

  describe.each([
    ['FileInterceptor', '/interceptor'],
    ['multer as middleware', '/middleware'],
    ['a middleware that listens to the stream', '/events'],
  ])('read by %s', (_, path) => {
    it('names the uploader', async () => {
      await upload(app, path, as(alice));
      expect(await newAuthors(app)).toEqual({ '300000 bytes': alice });
    });

    it('lets a guard impersonate', async () => {
      await upload(app, path, { ...as(alice), 'x-switch-user': JSON.stringify(bob) });
      const [entry] = Object.values(await newNotes(app));
      expect(entry).toMatchObject({ actor: bob, impersonator: alice, ipAddress: '127.0.0.1' });
    });
  });
});
