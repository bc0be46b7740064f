import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';

export function serveSwagger(app: INestApplication): void {
  const outline = new DocumentBuilder()
    .setTitle('Holiday rentals')
    .setDescription(
      'The demo of nestjs-audit-trail. Log in, give the token to "Authorize", change a listing, ' +
        'and read its history from /audit/entries as admin.',
    )
    .addBearerAuth()
    .build();
  SwaggerModule.setup('docs', app, () => SwaggerModule.createDocument(app, outline));
}
